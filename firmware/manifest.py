"""To freeze the package into your own MicroPython, include() this in your board's manifest."""

import json

TYPE_CHECKING = False
if TYPE_CHECKING:  # the build provides these

    def metadata(description: str, version: str, license: str) -> None: ...

    def package(package_path: str, files: "list[str]", opt: int) -> None: ...


with open("package.json") as file:  # a manifest runs in its own folder
    listed = json.load(file)

metadata(description="Online change detection", version=listed["version"], license="MIT")
package("ustepwatch", files=[path.split("/", 1)[1] for path, _ in listed["urls"]], opt=3)
