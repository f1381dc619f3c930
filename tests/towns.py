"""Road extracts for tests, in OpenStreetMap's XML. A step of the grid is one kilometre."""

import math

DEGREES = 180 / math.pi / 6371.0088


def at(x, y):
    """Latitude and longitude, near the equator so that both have one scale."""
    return [round(y * DEGREES, 7), round(10 + x * DEGREES, 7)]


def write_town(path, *ways):
    """A way is its points and its tags; `highway` is residential unless they say otherwise."""
    numbers = {point: number for number, point in enumerate({p for points, _ in ways for p in points}, 1)}
    lines = [
        '<node id="{}" lat="{}" lon="{}"/>'.format(number, *at(*point)) for point, number in numbers.items() if point
    ]
    for number, (points, tags) in enumerate(ways, 1):
        inner = [f'<nd ref="{numbers[point]}"/>' for point in points]
        inner += [f'<tag k="{key}" v="{value}"/>' for key, value in {"highway": "residential", **tags}.items()]
        lines.append(f'<way id="{number}">{"".join(inner)}</way>')
    path.write_text("\n".join(['<osm version="0.6">', *lines, "</osm>"]))
    return path
