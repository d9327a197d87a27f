# Compiles files into the program, as a table of support/embedded.h.
# Included, it defines embed_files(); run as a script, it writes the C source.

if(CMAKE_SCRIPT_MODE_FILE)
  set(source "#include \"support/embedded.h\"\n")
  set(index 0)
  foreach(path IN LISTS FILES)
    file(READ ${path} hex HEX)
    string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
    string(APPEND source "static const unsigned char file${index}[] = {${bytes}0};\n")
    string(APPEND rows "{\"${path}\", (const char *)file${index}, sizeof file${index} - 1},\n")
    math(EXPR index "${index} + 1")
  endforeach()
  file(WRITE ${OUTPUT} "${source}const struct embedded_file ${TABLE}[] = {\n${rows}{0}};\n")
  return()
endif()

function(embed_files target table)
  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${ARGN})
  list(FILTER files EXCLUDE REGEX "node_modules/|\\.config\\.js$")
  list(SORT files)
  set(output ${PROJECT_BINARY_DIR}/${table}.c)
  add_custom_command(
    OUTPUT ${output}
    COMMAND ${CMAKE_COMMAND} "-DFILES=${files}" -DTABLE=${table} -DOUTPUT=${output}
            -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    DEPENDS ${files} ${CMAKE_CURRENT_FUNCTION_LIST_FILE}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMENT "Writing ${table}.c"
    VERBATIM)
  target_sources(${target} PRIVATE ${output})
endfunction()
