pybind11_add_module(_ris NO_EXTRAS
    ris/bindings/blocks.cc
    ris/bindings/channel.cc
    ris/bindings/channels.cc
    ris/bindings/codebook.cc
    ris/bindings/coders.cc
    ris/bindings/custom_channel.cc
    ris/bindings/custom_scheme.cc
    ris/bindings/flowgraph.cc
    ris/bindings/geometric_channel.cc
    ris/bindings/kernels.cc
    ris/bindings/link.cc
    ris/bindings/module.cc
    ris/bindings/own_detector.cc
    ris/bindings/rates.cc
    ris/bindings/reflector.cc
    ris/bindings/scene.cc
    ris/bindings/scheme.cc
    ris/bindings/schemes.cc
    ris/bindings/surface.cc
    ris/bindings/sync.cc
    ris/bindings/trial.cc)
target_include_directories(_ris PRIVATE ../lib)
target_link_libraries(_ris PRIVATE gnuradio-ris gnuradio::gnuradio-fec)
target_compile_definitions(_ris PRIVATE RIS_VERSION="${PROJECT_VERSION}" ${GR_PYBIND_DEFINITIONS})
# The glue is not hot, and compiles much faster so. Most of its time goes to pybind11's templates,
# which the files of one batch share.
target_compile_options(_ris PRIVATE $<$<CONFIG:Release>:-O1>)
set_target_properties(_ris PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 11)

# In the build tree the package links to the sources: PYTHONPATH=<build>/python finds it.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/ris)
set_target_properties(_ris PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB sources CONFIGURE_DEPENDS ris/*.py ris/*.pyi)
file(GLOB subpackages CONFIGURE_DEPENDS ris/*/__init__.py)
list(TRANSFORM subpackages REPLACE "/__init__.py$" "")
set(demo_file ${PROJECT_SOURCE_DIR}/README.md)
list(APPEND sources ${subpackages} ${demo_file})
file(GLOB old_links ${package}/*)
foreach(link ${old_links})
    if(NOT EXISTS ${link}) # Its source has been moved or deleted.
        file(REMOVE ${link})
    endif()
endforeach()
foreach(source ${sources})
    get_filename_component(name ${source} NAME)
    file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()

# Installed files find each other by relative paths, so any prefix works.
if(SKBUILD)
    # pip puts the package and the command in its own places, and its own Python in the command.
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_BINDIR ${SKBUILD_SCRIPTS_DIR})
    set(launcher_python python)
    set(bin_to_python .)
    set(package_to_library .)
else()
    set(prefix ${CMAKE_INSTALL_PREFIX})
    if(prefix STREQUAL /usr AND IS_DIRECTORY /usr/lib/python3/dist-packages)
        set(GR_PYTHON_DIR lib/python3/dist-packages) # GNU Radio's guess is off Debian's path.
    endif()
    get_filename_component(python_dir ${GR_PYTHON_DIR} ABSOLUTE BASE_DIR ${prefix})
    set(launcher_python ${PYTHON_EXECUTABLE})
    file(RELATIVE_PATH bin_to_python ${CMAKE_INSTALL_FULL_BINDIR} ${python_dir})
    file(RELATIVE_PATH package_to_library ${python_dir}/gnuradio/ris ${CMAKE_INSTALL_FULL_LIBDIR})
endif()
if(APPLE)
    set(origin @loader_path)
else()
    set(origin $ORIGIN)
endif()
set_target_properties(_ris PROPERTIES INSTALL_RPATH ${origin}/${package_to_library})
configure_file(gr-ris.in gr-ris @ONLY)

install(TARGETS _ris DESTINATION ${GR_PYTHON_DIR}/gnuradio/ris)
install(FILES ${demo_file} DESTINATION ${GR_PYTHON_DIR}/gnuradio/ris)
install(DIRECTORY ris DESTINATION ${GR_PYTHON_DIR}/gnuradio
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-ris TYPE BIN)

# The virtual USRP is a module for UHD, and optional. It lies beside the package that loads it.
find_package(Threads REQUIRED)
find_package(UHD QUIET)
if(UHD_FOUND)
    set(source ${PROJECT_SOURCE_DIR}/lib/virtual_usrp)
    add_library(virtual_usrp MODULE ${source}/air.cc ${source}/device.cc ${source}/side.cc
                                    ${source}/streamers.cc)
    target_include_directories(virtual_usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
    target_link_libraries(virtual_usrp PRIVATE ${UHD_LIBRARIES} Threads::Threads)
    set_target_properties(virtual_usrp PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                                                  UNITY_BUILD ON)
    install(TARGETS virtual_usrp DESTINATION ${GR_PYTHON_DIR}/gnuradio/ris)
endif()
