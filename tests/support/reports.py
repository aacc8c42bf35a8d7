"""Reads the figures in a report."""

import base64
import json
import re

import numpy as np


def figures(path):
    """By title."""
    html = path.read_text("utf-8")
    data = json.loads(re.search(r'<script id="figures" type="application/json">(.*?)</script>', html)[1])
    return dict(zip(re.findall(r"<figcaption><h3>(.*?)</h3>", html), data, strict=True))


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed["bdata"]), packed["dtype"])


def lines(figure):
    return {trace["name"]: trace for trace in figure["data"] if "meta" in trace}
