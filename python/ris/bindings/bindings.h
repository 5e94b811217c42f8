// Helpers that all files of the Python extension module share.
#pragma once

#include "checks.h"
#include "simd/types.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using namespace py::literals;

namespace gr {
class basic_block;
class block;
} // namespace gr

namespace gr::ris {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

/// An integer argument from Python. Unlike pybind11's own conversion, it accepts a float such as
/// 1e4, and raises an error for a value with a fractional part.
struct whole {
    int64_t value;
    operator int64_t() const { return value; }
};

void bind_surface(py::module_& module);
void bind_channel(py::module_& module);
void bind_channels(py::module_& module);
void bind_geometric_channel(py::module_& module);
void bind_scene(py::module_& module);
void bind_custom_channel(py::module_& module);
void bind_codebook(py::module_& module);
void bind_scheme(py::module_& module);
void bind_schemes(py::module_& module);
void bind_custom_scheme(py::module_& module);
void bind_own_detector(py::module_& module);
void bind_coders(py::module_& module);
void bind_blocks(py::module_& module);
void bind_reflector(py::module_& module);
void bind_flowgraph(py::module_& module);
void bind_link(py::module_& module);
void bind_sync(py::module_& module);
void bind_rates(py::module_& module);
void bind_trial(py::module_& module);
void bind_kernels(py::module_& module);

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
array<T> new_array(const std::vector<size_t>& shape, const T* values = nullptr)
{
    return array<T>(shape, values);
}

template <class T>
std::vector<T> values_of(const array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

/// Lets `pickle` and `copy` handle a class. `save` converts an object to a tuple, and `restore`
/// rebuilds the object from that tuple.
template <class Class, class Save, class Restore>
void bind_pickling(Class& type, Save save, Restore restore)
{
    type.def(py::pickle(save, restore));
    // Without this, pickle's two oldest protocols would abort the program.
    type.def("__reduce__", [](const py::object& self) {
        return py::make_tuple(py::module_::import("copyreg").attr("__newobj__"),
                              py::make_tuple(py::type::of(self)), self.attr("__getstate__")());
    });
}

/// Runs `work` with the GIL released, so that other Python threads can run.
template <class Work>
auto unlocked(Work work)
{
    const py::gil_scoped_release released;
    return work();
}

/// Raises KeyboardInterrupt if the user has pressed Ctrl-C. The caller must hold the GIL.
inline void check_interrupt()
{
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
}

/// Wraps a Python function in a pointer whose deleter takes the GIL, so that any thread may drop
/// the last reference.
inline std::shared_ptr<py::function> shared_with_threads(const py::function& function)
{
    return {new py::function(function), [](py::function* last) {
                const py::gil_scoped_acquire locked;
                delete last;
            }};
}

inline std::string shape_of(const py::array& values)
{
    return py::str(values.attr("shape"));
}

/// Checks that an array has one row per antenna, and returns the row length. With one antenna, a
/// one-dimensional array is also accepted.
inline size_t row_length(const char* name, const py::array& rows, size_t antennas)
{
    if (rows.ndim() == 1 && antennas == 1)
        return rows.size();
    if (rows.ndim() != 2 || size_t(rows.shape(0)) != antennas)
        refuse('`', name, "` must have the shape (", antennas, ", slots), but has ",
               shape_of(rows));
    return rows.shape(1);
}

inline void check_finite(const char* name, const array<cfloat>& values)
{
    const auto finite = [](cfloat value) {
        return std::isfinite(value.real()) && std::isfinite(value.imag());
    };
    if (!std::all_of(values.data(), values.data() + values.size(), finite))
        refuse('`', name, "` holds NaN, or a value too large for float32");
}

/// Converts a one-dimensional array to integers, and throws unless each value is a whole number
/// from 0 to `limit` - 1. A plain cast would silently wrap other values.
template <class T>
std::vector<T> whole_numbers(const char* name, const array<double>& values, size_t limit)
{
    if (values.ndim() != 1)
        refuse('`', name, "` must have one dimension, but has the shape ", shape_of(values));
    std::vector<T> numbers(values.size());
    for (size_t i = 0; i < numbers.size(); i++) {
        const double value = values.data()[i];
        if (!(value >= 0 && value < limit) || (numbers[i] = T(value)) != value)
            refuse('`', name, "` must be whole numbers from 0 to ", limit - 1, ", but item ", i,
                   " is ", value);
    }
    return numbers;
}

} // namespace gr::ris

template <>
struct py::detail::type_caster<gr::ris::whole> {
    PYBIND11_TYPE_CASTER(gr::ris::whole, const_name("int"));

    bool load(handle given, bool)
    {
        if (!PyNumber_Check(given.ptr()))
            return false;
        const auto number = reinterpret_steal<object>(PyNumber_Long(given.ptr()));
        int overflow = 0;
        if (number)
            value.value = PyLong_AsLongLongAndOverflow(number.ptr(), &overflow);
        PyErr_Clear();
        if (!number || overflow || !number.equal(given))
            gr::ris::refuse(std::string(str(given)), " is not a whole number below 2^63");
        return true;
    }
};
