# Run at install time, because the unit names its paths and only then is the prefix known.

get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
get_filename_component(program "${bindir}/ribtide" ABSOLUTE BASE_DIR "${prefix}")
if(prefix STREQUAL "/usr" OR prefix STREQUAL "/")
  set(config_folder /etc/ribtide)
else()
  set(config_folder "${prefix}/etc/ribtide")
endif()

# An operator's configuration is never overwritten.
if(NOT EXISTS "$ENV{DESTDIR}${config_folder}/ribtide.conf")
  file(INSTALL "${source}/deploy/ribtide.conf" DESTINATION "${config_folder}")
endif()

configure_file("${source}/deploy/systemd/ribtide.service.in" "${staging}/ribtide.service" @ONLY)
file(INSTALL "${staging}/ribtide.service" DESTINATION "${prefix}/lib/systemd/system")
