# `cmake --install build`, and `cmake --build build -t package` for a .deb.
include(GNUInstallDirs)

set(manual ${PROJECT_BINARY_DIR}/ribtide.1)
add_custom_command(
  OUTPUT ${manual} ${manual}.gz
  COMMAND awk -v program=$<TARGET_FILE:ribtide> -v version=${PROJECT_VERSION}
          -f deploy/man/fill.awk deploy/man/ribtide.1.in > ${manual}
  COMMAND gzip -9nkf ${manual}
  DEPENDS ribtide deploy/man/fill.awk deploy/man/ribtide.1.in
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
  COMMENT "Writing the manual page from --help"
  VERBATIM)
add_custom_target(manual ALL DEPENDS ${manual}.gz)

set(shared ${CMAKE_INSTALL_DATADIR}/ribtide)
install(TARGETS ribtide)
install(FILES ${manual}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES deploy/completion/ribtide.bash RENAME ribtide
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES deploy/systemd/ribtide.sysusers RENAME ribtide.conf DESTINATION lib/sysusers.d)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
install(FILES deploy/ribtide.conf DESTINATION ${shared})
install(DIRECTORY schema deploy/prometheus deploy/alertmanager DESTINATION ${shared})
install(CODE "set(source \"${PROJECT_SOURCE_DIR}\")
              set(staging \"${PROJECT_BINARY_DIR}\")
              set(bindir \"${CMAKE_INSTALL_BINDIR}\")")
install(SCRIPT cmake/install_service.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "ribtide maintainers" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION
    "Collects BMP from routers, shows whether a route refresh has started, how far
it is, whether it is stuck and which routes it removed, and sends events to
Kafka, PostgreSQL, SQLite, JSON Lines or a webhook.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "systemd | systemd-standalone-sysusers | systemd-sysusers,\
 init-system-helpers, procps")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA CONFIGURE_DEPENDS deploy/debian/*)
include(CPack)
