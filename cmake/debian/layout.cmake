# Whatever prefix the build has, the package's module goes where Debian's Python looks. That folder
# is as deep as the others, so the module still finds its library.
set(lib ${CPACK_TEMPORARY_INSTALL_DIRECTORY}/usr/lib)
file(GLOB staged LIST_DIRECTORIES true ${lib}/python3.*/*-packages)
if(staged)
    file(MAKE_DIRECTORY ${lib}/python3)
    file(RENAME ${staged} ${lib}/python3/dist-packages)
    get_filename_component(emptied ${staged} DIRECTORY)
    file(REMOVE_RECURSE ${emptied})
endif()
