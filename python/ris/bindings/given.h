// Receives a scheme or a channel model from Python, and rejects a Python subclass whose overridden
// methods the C++ code would ignore.
#pragma once

#include "bindings.h"

#include <gnuradio/ris/channel_model.h>
#include <gnuradio/ris/scheme.h>

namespace gr::ris {

using method_names = std::vector<const char*>;
inline const method_names sending_methods = {"design", "modulate"};
inline const method_names scheme_methods = {"design", "modulate", "detect"};
inline const method_names feedback_methods = {"state", "feedback"};
inline const method_names propagation_methods = {"state", "response", "propagate"};
inline const method_names channel_methods = {"state", "feedback", "response", "propagate"};

template <class Object>
struct given {
    std::shared_ptr<Object> object;
    py::handle python_half;

    /// Returns the C++ object. Throws if a Python subclass overrides one of `methods`, because C++
    /// would not call the override. `user` names the caller in the error message. The caller must
    /// hold the GIL.
    std::shared_ptr<Object> used_by(const char* user, const method_names& methods) const
    {
        if (object)
            py::module_::import("gnuradio.ris.blocks")
                .attr("refuse_overrides")(python_half, user, methods);
        return object;
    }
};

} // namespace gr::ris

template <class Object>
struct py::detail::type_caster<gr::ris::given<Object>> {
    using pointer_caster = make_caster<std::shared_ptr<Object>>;
    PYBIND11_TYPE_CASTER(gr::ris::given<Object>, pointer_caster::name);

    bool load(handle source, bool convert)
    {
        pointer_caster pointer;
        if (!pointer.load(source, convert))
            return false;
        value = {cast_op<std::shared_ptr<Object>>(pointer), source};
        return true;
    }
};
