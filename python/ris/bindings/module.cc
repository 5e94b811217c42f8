#include "bindings.h"

PYBIND11_MODULE(_ris, module)
{
    // This import registers the blocks' base classes and PMT with pybind11.
    py::module_::import("gnuradio.gr");

    module.attr("__version__") = RIS_VERSION;

    using namespace gr::ris;
    bind_codebook(module);
    bind_surface(module);
    bind_channel(module);
    bind_channels(module);
    bind_geometric_channel(module);
    bind_scene(module);
    bind_custom_channel(module);
    bind_scheme(module);
    bind_schemes(module);
    bind_custom_scheme(module);
    bind_own_detector(module);
    bind_coders(module);
    bind_link(module);
    bind_blocks(module);
    bind_reflector(module);
    bind_flowgraph(module);
    bind_rates(module);
    bind_trial(module);
    bind_kernels(module);
    bind_sync(module);
}
