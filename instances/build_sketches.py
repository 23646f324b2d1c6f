"""Write the thumbnails that the site shows: python instances/build_sketches.py COLLECTION..."""

import json
import sys

from udbench.catalog.manifest import catalog
from udbench.catalog.sketches import draw_sketch, sketch_path
from udbench.catalog.store import obtain
from udbench.formats.files import write_file

for collection in sys.argv[1:]:
    sketches = {entry.name: draw_sketch(obtain(entry)) for entry in catalog().sets[collection]}
    write_file(sketch_path(collection), json.dumps(sketches, indent=0) + "\n")
