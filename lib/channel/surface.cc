#include <gnuradio/ris/surface.h>

#include "checks.h"

namespace gr::ris {

surface::surface(int64_t rows, int64_t columns)
    : d_rows(checked_count("rows", rows, 1, limits::elements)),
      d_columns(checked_count("columns", columns, 1, limits::elements))
{
    if (uint64_t(rows) * columns > limits::elements)
        refuse("a surface has at most ", limits::elements, " elements, but `rows` is ", rows,
               " and `columns` is ", columns);
}

} // namespace gr::ris
