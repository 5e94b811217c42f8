#include "schemes/constellation.h"

#include "checks.h"
#include "schemes/labels.h"

namespace gr::ris {
namespace {

std::vector<cdouble> qam_points(size_t bits)
{
    const int side = 1 << bits / 2;
    std::vector<cdouble> points(side * side);
    const double unit = std::sqrt(1.5 / (points.size() - 1));
    for (int re = 0; re < side; re++)
        for (int im = 0; im < side; im++)
            points[gray(re) * side + gray(im)] =
                unit * cdouble(2 * re + 1 - side, 2 * im + 1 - side);
    return points;
}

} // namespace

std::vector<cdouble> psk_points(size_t bits)
{
    std::vector<cdouble> points(1 << bits);
    for (size_t k = 0; k < points.size(); k++)
        points[gray(k)] = root_of_unity(k, points.size());
    return points;
}

constellation::constellation(const std::string& name, bool psk_only)
{
    constexpr size_t bits_of[] = {2, 1, 3, 4, 4, 6};
    std::vector<std::string> names = {"qpsk", "bpsk", "8psk", "16psk"};
    if (!psk_only)
        names.insert(names.end(), {"16qam", "64qam"});
    bits = bits_of[checked_choice("constellation", name, names)];
    square = name.find("qam") != name.npos;
    points = square ? qam_points(bits) : psk_points(bits);
}

} // namespace gr::ris
