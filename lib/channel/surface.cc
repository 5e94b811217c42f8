#include <gnuradio/ris/surface.h>

#include "checks.h"

namespace gr::ris {

surface::surface(int64_t rows, int64_t columns, int64_t polarizations)
    : d_rows(checked_count("rows", rows, 1, limits::elements)),
      d_columns(checked_count("columns", columns, 1, limits::elements)),
      d_polarizations(checked_count("polarizations", polarizations, 1, 2))
{
    if (uint64_t(rows) * columns > limits::elements)
        refuse("a surface has at most ", limits::elements, " elements, but `rows` is ", rows,
               " and `columns` is ", columns);
}

} // namespace gr::ris
