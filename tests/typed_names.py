"""Print a program in which mypy must see every public name, and none as `Any`.

`.ci/run` checks it against an installed wheel, of whose names mypy has only the stub.
"""

import skcp
from tests.public import public_objects

if __name__ == "__main__":
    print("import skcp\nfrom skcp import *\n\nnothing: None")
    for name in [*public_objects(), *skcp.__all__]:
        # `Any` would pass for None, and mypy then reports the comment as unused.
        print(f"nothing = {name}  # type: ignore[assignment]")
