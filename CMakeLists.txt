cmake_minimum_required(VERSION 3.18)
project(hmtgw VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Gateway from serial smart displays to MQTT, HTTP and WebSocket")

option(BUILD_TESTING "Build the tests, if their packages are installed" ON)
option(HMTGW_WERROR "Treat warnings as errors" OFF)
option(HMTGW_FUZZ "Build the libFuzzer targets (needs clang)" OFF)
set(HMTGW_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# No time_t passes to a library, so ours can have 64 bits where the system's has 32.
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 _TIME_BITS=64
                        HMTGW_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fstack-protector-strong
                    -ffile-prefix-map=${PROJECT_SOURCE_DIR}=. $<$<BOOL:${HMTGW_WERROR}>:-Werror>)
add_link_options(-Wl,-z,relro,-z,now)
if(HMTGW_SANITIZE)
  add_compile_options(-fsanitize=${HMTGW_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_options(-UNDEBUG)
  add_link_options(-fsanitize=${HMTGW_SANITIZE})
elseif(NOT CMAKE_BUILD_TYPE STREQUAL "Debug")
  add_compile_options(-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2)
endif()
if(HMTGW_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CORE REQUIRED IMPORTED_TARGET jansson>=2.14 libserialport libpng expat libzip lua5.4)
pkg_check_modules(ADAPTERS REQUIRED IMPORTED_TARGET libmosquitto libmicrohttpd gnutls sqlite3
                  openssl>=3.0 zlib libcurl>=7.87)
pkg_check_modules(PROTOBUF REQUIRED IMPORTED_TARGET libprotobuf-c)
find_program(PROTOC protoc-c REQUIRED NO_CMAKE_FIND_ROOT_PATH)
find_library(WSLAY_LIBRARY wslay REQUIRED)

set(strict_warnings -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla
                    -Wundef)

function(hmtgw_sources target)
  list(TRANSFORM ARGN REPLACE "(.+)" "src/\\1/*.c")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  list(FILTER sources EXCLUDE REGEX "/cli/main\\.c$")
  target_sources(${target} PRIVATE ${sources})
  target_compile_options(${target} PRIVATE ${strict_warnings})
endfunction()

# Everything below the adapters, which the unit tests link too.
set(core_folders base value expression protocol link sim selftest engine panel gateway project config)
add_library(hmtgw_core STATIC)
hmtgw_sources(hmtgw_core ${core_folders})
target_include_directories(hmtgw_core PUBLIC src)
target_link_libraries(hmtgw_core PUBLIC PkgConfig::CORE Threads::Threads m)

set(proto_folder ${PROJECT_SOURCE_DIR}/src/sparkplug)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/generated)
add_custom_command(OUTPUT generated/payload.pb-c.c generated/payload.pb-c.h
  COMMAND ${PROTOC} --c_out=generated -I${proto_folder} payload.proto
  DEPENDS ${proto_folder}/payload.proto VERBATIM)
add_library(hmtgw_protobuf STATIC generated/payload.pb-c.c)
target_include_directories(hmtgw_protobuf SYSTEM PUBLIC ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(hmtgw_protobuf PUBLIC PkgConfig::PROTOBUF)

function(hmtgw_embed table)
  add_custom_command(OUTPUT ${table}.c
    COMMAND ${CMAKE_COMMAND} "-DFILES=${ARGN}" -DTABLE=${table} -DOUTPUT=${table}.c
            -P ${PROJECT_SOURCE_DIR}/scripts/embed.cmake
    DEPENDS ${ARGN} scripts/embed.cmake VERBATIM)
endfunction()

file(GLOB web_files CONFIGURE_DEPENDS web/*.html web/*.css web/*.js web/*.svg)
hmtgw_embed(assets ${web_files})
hmtgw_embed(schema_files ${PROJECT_SOURCE_DIR}/src/http/routes/schemas.json)

# Every other folder of src/, so that a new adapter needs no line here.
file(GLOB upper_folders CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/src src/*)
list(REMOVE_ITEM upper_folders ${core_folders})
add_library(hmtgw_adapters STATIC assets.c schema_files.c)
hmtgw_sources(hmtgw_adapters ${upper_folders})
target_link_libraries(hmtgw_adapters PUBLIC hmtgw_core hmtgw_protobuf PkgConfig::ADAPTERS
                      ${WSLAY_LIBRARY})

add_executable(hmtgw src/cli/main.c)
target_compile_options(hmtgw PRIVATE ${strict_warnings})
target_link_libraries(hmtgw PRIVATE hmtgw_adapters)

include(packaging/install.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
