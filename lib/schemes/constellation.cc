#include "schemes/constellation.h"

#include "checks.h"
#include "schemes/labels.h"

namespace gr::ris {

std::vector<cdouble> grid_points(size_t real_bits, size_t imaginary_bits)
{
    const int columns = 1 << real_bits, rows = 1 << imaginary_bits;
    std::vector<cdouble> points(columns * rows);
    const double unit = std::sqrt(3.0 / (columns * columns + rows * rows - 2));
    for (int re = 0; re < columns; re++)
        for (int im = 0; im < rows; im++)
            points[gray(re) * rows + gray(im)] =
                unit * cdouble(2 * re + 1 - columns, 2 * im + 1 - rows);
    return points;
}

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
    points = square ? grid_points(bits / 2, bits / 2) : psk_points(bits);
}

} // namespace gr::ris
