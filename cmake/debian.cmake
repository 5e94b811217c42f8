# `cpack` in the build folder makes a Debian package.
execute_process(
    COMMAND ${PYTHON_EXECUTABLE} -c "import sys; print(sys.version_info.minor, end='')"
    OUTPUT_VARIABLE python_minor)
math(EXPR next_minor "${python_minor} + 1")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-ris project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio blocks for reconfigurable intelligent surfaces")
set(CPACK_PACKAGE_DESCRIPTION "Six schemes that send data with a surface, a channel emulator, a packet
link, drivers for radios and boards, and the gr-ris command.")
set(CPACK_STRIP_FILES ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian/layout.cmake)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(depends gnuradio "python3 (>= 3.${python_minor})" "python3 (<< 3.${next_minor})" python3-click
    python3-h5py python3-matplotlib python3-numpy python3-pandas python3-rich python3-scikit-rf
    python3-scipy python3-serial python3-soundfile python3-zmq)
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed, python3-pyvisa-py")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
