# What another C++ project needs.
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ris)
write_basic_package_version_file(gnuradio-risConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT gnuradio-risTargets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES cmake/gnuradio-risConfig.cmake ${PROJECT_BINARY_DIR}/gnuradio-risConfigVersion.cmake
        DESTINATION ${package_dir})
