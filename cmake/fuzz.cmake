# Each tests/fuzz/fuzz_*.c is one libFuzzer target; scripts/fuzz builds and runs them. Other builds
# only know how to compile them, for clang-tidy.
file(GLOB targets CONFIGURE_DEPENDS tests/fuzz/fuzz_*.c)
if(NOT RIBTIDE_SANITIZE STREQUAL "fuzz")
  add_library(fuzzers OBJECT EXCLUDE_FROM_ALL ${targets} tests/fuzz/oracle.c)
  target_link_libraries(fuzzers PRIVATE collector)
  return()
endif()

add_library(oracle STATIC tests/fuzz/oracle.c)
target_link_libraries(oracle PUBLIC collector)
add_custom_target(fuzzers)
foreach(source IN LISTS targets)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE oracle -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
