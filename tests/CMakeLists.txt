pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "cmocka is not installed, so the tests are left out; scripts/test installs it")
  return()
endif()

add_library(test_rig STATIC support/rig.c support/trial.c)
target_include_directories(test_rig PUBLIC support)
target_link_libraries(test_rig PUBLIC hmtgw_core PkgConfig::CMOCKA)
target_compile_definitions(test_rig PUBLIC TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/unit")

file(GLOB unit_tests CONFIGURE_DEPENDS unit/*/test_*.c)
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} test_rig)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()

file(GLOB checkers CONFIGURE_DEPENDS unit/engine/invariants/*.c)
target_sources(test_invariants PRIVATE ${checkers})
target_sources(test_binding_invariants PRIVATE unit/engine/plant/plant.c)

target_link_libraries(test_change_log hmtgw_adapters)

# These are loaded before any sanitizer, so they have none.
foreach(shim serial_shim close_shim clock_shim resolver_shim driver_shim)
  add_library(${shim} MODULE support/shims/${shim}.c)
  set_target_properties(${shim} PROPERTIES COMPILE_OPTIONS "-Wall" LINK_OPTIONS "")
endforeach()

add_executable(bench_driver bench/alarm.c bench/driver.c bench/load.c bench/sockets.c)
target_link_libraries(bench_driver hmtgw_core PkgConfig::ADAPTERS)

if(HMTGW_FUZZ)
  add_custom_target(fuzzers)
  file(GLOB fuzz_targets CONFIGURE_DEPENDS fuzz/fuzz_*.c)
  foreach(source IN LISTS fuzz_targets)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} test_rig)
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  endforeach()
  target_link_libraries(fuzz_sparkplug hmtgw_adapters)
  target_link_libraries(fuzz_config hmtgw_adapters)
endif()

# Debian's own Python has the test packages; another may come first on the PATH.
set(HMTGW_PYTHON /usr/bin/python3 CACHE FILEPATH "The Python that has pytest, paho and websockets")
set(e2e_environment HMTGW_BUILD=${PROJECT_BINARY_DIR} HMTGW_SANITIZED=${HMTGW_SANITIZE}
    TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/tsan.supp)
file(GLOB e2e_tests CONFIGURE_DEPENDS e2e/*/test_*.py)
foreach(source IN LISTS e2e_tests)
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE "test_" "e2e_" name ${name})
  add_test(NAME ${name} COMMAND ${HMTGW_PYTHON} -B -m pytest -q -p no:cacheprovider ${source})
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 1200
                       ENVIRONMENT "${e2e_environment}")
  if(name MATCHES conformance)
    set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT
                 LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/lsan.supp)
  endif()
endforeach()
# The longest start first, so that none is left to run alone at the end.
set_tests_properties(e2e_conformance_state e2e_conformance_stale e2e_conformance_events e2e_links
                     e2e_families e2e_page e2e_mirror e2e_targets e2e_recipes e2e_rules
                     e2e_network e2e_conformance_retained e2e_docs e2e_urls PROPERTIES COST 100)
