cmake_minimum_required(VERSION 3.22)
project(ribtide VERSION 0.2.0 LANGUAGES C
        DESCRIPTION "BMP collector that tracks BGP route refreshes")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()
set(RIBTIDE_SANITIZE "" CACHE STRING "address (with UBSan), thread, fuzz (with clang), or empty")
option(RIBTIDE_WERROR "Treat compiler warnings as errors" ON)

set(CMAKE_C_STANDARD 17)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -fstack-protector-strong -ffile-prefix-map=${PROJECT_SOURCE_DIR}/=
                    $<$<BOOL:${RIBTIDE_WERROR}>:-Werror>)
include_directories(${PROJECT_SOURCE_DIR})

if(RIBTIDE_SANITIZE STREQUAL "address")
  set(sanitize -fsanitize=address,undefined -fno-sanitize-recover=all)
elseif(RIBTIDE_SANITIZE STREQUAL "fuzz")
  set(sanitize -fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all)
  add_compile_options(-Wno-missing-field-initializers) # gcc allows what clang warns of here
elseif(RIBTIDE_SANITIZE STREQUAL "thread")
  set(sanitize -fsanitize=thread)
elseif(RIBTIDE_SANITIZE)
  message(FATAL_ERROR "RIBTIDE_SANITIZE must be address, thread, fuzz or empty")
endif()
if(sanitize)
  add_compile_options(${sanitize} -O1 -fno-omit-frame-pointer)
  add_link_options(${sanitize})
elseif(CMAKE_BUILD_TYPE MATCHES "^Rel")
  # A route passes through a dozen small functions in as many files.
  include(CheckIPOSupported)
  add_compile_options(-O3)
  check_ipo_supported(RESULT CMAKE_INTERPROCEDURAL_OPTIMIZATION)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SINK_LIBRARIES REQUIRED IMPORTED_TARGET
                  rdkafka libpq sqlite3 libcurl jansson libxxhash)
pkg_check_modules(COLLECTOR_LIBRARIES REQUIRED IMPORTED_TARGET
                  libuv libmicrohttpd gnutls libpcap inih zlib liblzma libzstd rtrlib)
find_package(BZip2 REQUIRED)

# One library per top-level folder, so that the link order is the architecture.
foreach(layer support parsers sinks collector)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${layer}/*.c)
  list(FILTER sources EXCLUDE REGEX "/collector/main\\.c$")
  add_library(${layer} STATIC ${sources})
endforeach()
target_compile_definitions(collector PRIVATE RIBTIDE_VERSION="${PROJECT_VERSION}")
target_link_libraries(support PUBLIC Threads::Threads m)
target_link_libraries(sinks PUBLIC parsers support PkgConfig::SINK_LIBRARIES)
target_link_libraries(collector PUBLIC sinks PkgConfig::COLLECTOR_LIBRARIES BZip2::BZip2)

include(cmake/embed.cmake)
embed_files(sinks embedded_migrations schema/migrations/*.sql)
embed_files(collector embedded_assets dashboard/*.html dashboard/*.css dashboard/*.js
            dashboard/*.svg collector/http/*.json)

add_executable(ribtide collector/main.c)
target_link_libraries(ribtide PRIVATE collector)

# The container's build has no tests/ or deploy/.
if(EXISTS ${PROJECT_SOURCE_DIR}/tests)
  include(cmake/unit_tests.cmake)
  include(cmake/fuzz.cmake)
  add_library(thread_shim OBJECT EXCLUDE_FROM_ALL tests/thread_shim.c)
  if(RIBTIDE_SANITIZE STREQUAL "thread")
    target_link_libraries(ribtide PRIVATE thread_shim)
  endif()
endif()
if(EXISTS ${PROJECT_SOURCE_DIR}/deploy)
  include(cmake/package.cmake)
endif()
