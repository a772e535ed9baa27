"""Sizes past which input is refused, before any memory is allocated for it. docs/limits.md explains them."""

MAX_DETECTORS = 10
MAX_INJECTIONS = 1000
MAX_TABLE_ROWS = 100_000
"""Of an injection table, and sources in a campaign."""
MAX_DURATION = 604_800.0
"""Seconds of data in one search: a week."""
LONGEST_UNCHUNKED = 4200.0
"""Seconds, a little over one of GWOSC's files. Longer data are never held whole, and are searched chunk by chunk."""
MAX_WHOLE_DURATION = 32_768.0
"""Seconds of data for work that takes them in one piece, as the injection check and a campaign's trials do."""
MAX_CLASSROOM_DURATION = 16_384.0
"""Seconds that a visitor of a classroom may simulate. Chunks take little memory, so nothing else would bound them."""
MAX_SIMULATED_SAMPLES = 400_000_000
"""That are held in memory at once, over all detectors."""
MAX_STRAIN_SAMPLES = 700_000_000
"""That are held in memory at once, over all files."""
MAX_TEMPLATES = 1_000_000
MAX_SKY_POINTS = 2_000_000
MAX_SLIDES = 50_000
MAX_NOISE_ROWS = 1_000_000
MAX_UPLOAD_BYTES = 2_000_000_000
"""Of one file dropped on a page or downloaded."""
MAX_VISITOR_BYTES = 10_000_000_000
"""Of all the files that one visitor has dropped."""
MAX_EXPORT_BYTES = 30_000_000
"""Of the exported lessons, which students fetch with their phones."""
MAX_ARCHIVE_BYTES = 20_000_000_000
"""Of all that is unpacked from the archives and compressed files of one search."""
MAX_ARCHIVE_FILES = 2000
MAX_ARCHIVE_DEPTH = 4
"""Times over that a file may be packed. A gzipped file in a tar in a zip is three."""
MAX_STRAIN_TEXT_BYTES = 3_000_000_000
"""Of strain as text, once decompressed."""
MAX_TEXT_BYTES = 128_000_000
"""Of any other text file, once decompressed."""
MAX_LINK_CHARACTERS = 16_000
MAX_LINK_BYTES = 1_000_000
"""Of the scenario in a link, once decompressed."""
