"""Reading patterns as hexadecimal text, tables, JSON and arrays."""

from ._files import read_pattern, read_patterns
from ._hex import COLUMN, HEADINGS, as_hex, is_hex, patterns_in
