#include "bindings.h"
#include "given.h"

#include "schemes/own_detector.h"
#include "simd/metrics.h"

namespace gr::ris {
namespace {

/// Validates the bits or LLRs that the user's `detect` function returned, and copies them to `out`.
void take_detected(const py::object& returned, py::ssize_t symbol_bits, bool soft,
                   std::vector<float>& out)
{
    const auto values = py::array::ensure(returned);
    const char kind = values ? values.dtype().kind() : 'O';
    if (std::string("biuf").find(kind) == std::string::npos)
        refuse("`detect` must return an array of bits or of LLRs, but returned ",
               std::string("{!r:.60}"_s.format(returned)));
    if (size_t(values.size()) != out.size())
        refuse("`detect` must return one value for each of the frame's ", out.size(),
               " bits, but returned the shape ", shape_of(values));
    if (values.ndim() == 2 && values.shape(0) == symbol_bits && symbol_bits > 1 &&
        values.shape(1) != symbol_bits && values.shape(1) > 1)
        refuse("`detect` must return each symbol's bits together, as (symbols, bits), but returned "
               "the shape ",
               shape_of(values), ": transpose it");
    const array<double> numbers(values);
    const double *first = numbers.data(), *end = first + numbers.size();
    const auto ones = std::count(first, end, 1), zeros = std::count(first, end, 0);
    if (soft && (kind != 'f' || (ones > 3 && zeros > 3 && ones + zeros == numbers.size())))
        refuse(
            "LLRs are needed here, but `detect` returned bits: return floats, which are positive "
            "for a 1");
    for (size_t i = 0; i < out.size(); i++) {
        const double value = numbers.data()[i];
        if (kind == 'f' ? std::isnan(value) : value != 0 && value != 1)
            refuse("`detect` must return bits of 0 and 1, or LLRs as floats, but item ", i, " is ",
                   value);
        out[i] = float(std::clamp<double>(value, -simd::largest_llr, simd::largest_llr));
    }
}

own_detector::sptr with_function(given<scheme> sender, const py::function& detect)
{
    const auto used = checked_object("scheme", sender.used_by("with_detector", sending_methods));
    return own_detector::make(
        used, [shared = shared_with_threads(detect),
               bits = used->format().bits](const csi& known, const std::vector<cfloat>& samples,
                                           bool soft, std::vector<float>& out) {
            const py::gil_scoped_acquire locked;
            const auto received =
                new_array({known.receivers, samples.size() / known.receivers}, samples.data());
            take_detected((*shared)(csi(known), received), bits, soft, out);
        });
}

} // namespace

void bind_own_detector(py::module_& module)
{
    py::class_<own_detector, scheme, own_detector::sptr>(module, "with_detector", py::is_final(),
                                                         R"(
A scheme that transmits like `scheme`, but detects with your own function. It works in sweeps, in
`ris.detector` and on NumPy arrays, but not in the packet link.

detect: takes a frame's `csi` and its received samples, of shape (receivers, slots), including any
    reference slots. It returns one value per bit, in the order of transmission: either bits as
    integers or booleans, or LLRs as floats, which are positive for a 1. LLRs are required for soft
    output, for channel coding and for measuring mutual information. Several threads call the
    function, for frames in any order.)")
        .def(py::init(&with_function), "scheme"_a, "detect"_a);
}

} // namespace gr::ris
