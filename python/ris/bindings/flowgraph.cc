// Support for running flowgraphs from Python: passing on blocks' exceptions, and keeping Python
// blocks alive.
#include "bindings.h"

#include "blocks/failures.h"

namespace gr::ris {
namespace {

/// A reference from a Python block to itself, which keeps the Python object alive while a flowgraph
/// uses the underlying C++ block. While the C++ block has more owners than it had at creation, this
/// reference is hidden from the garbage collector. Once those owners are gone, the collector sees
/// an ordinary reference cycle, and may free the block.
struct keep_alive {
    py::object python_half;
    std::weak_ptr<gr::basic_block> cpp_half;
    long first_owners;
};

void show_to_garbage_collector(PyHeapTypeObject* heap_type)
{
    heap_type->ht_type.tp_flags |= Py_TPFLAGS_HAVE_GC;
    heap_type->ht_type.tp_traverse = [](PyObject* self, visitproc visit, void* arg) {
        Py_VISIT(Py_TYPE(self));
        const auto& reference = py::cast<const keep_alive&>(py::handle(self));
        if (reference.cpp_half.use_count() <= reference.first_owners)
            Py_VISIT(reference.python_half.ptr());
        return 0;
    };
}

} // namespace

void bind_flowgraph(py::module_& module)
{
    py::class_<keep_alive>(module, "_keep_alive", py::custom_type_setup(show_to_garbage_collector));
    module.def("keep_alive", [](const py::object& block) {
        const std::weak_ptr cpp_half = block.attr("to_basic_block")().cast<gr::basic_block_sptr>();
        return keep_alive{block, cpp_half, cpp_half.use_count()};
    });

    py::class_<failure_watch>(module, "failure_watch")
        .def(py::init<const gr::top_block&>())
        .def("start",
             [](failure_watch& self, const py::function& start_flowgraph) {
                 const py::gil_scoped_release released;
                 self.start([&] {
                     const py::gil_scoped_acquire acquired;
                     start_flowgraph();
                 });
             })
        .def("rethrow", &failure_watch::rethrow);

    module.def("report_failure", [](const gr::basic_block& block, const py::object& error) {
        try {
            PyErr_SetObject(py::type::of(error).ptr(), error.ptr());
            throw py::error_already_set();
        } catch (const py::error_already_set&) {
            report_failure(block);
        }
    });
}

} // namespace gr::ris
