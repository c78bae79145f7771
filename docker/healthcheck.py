"""The image's health check: exits 0 if /healthz answers at the port of COTERIE_LISTEN."""

import http.client
import os
import sys

port = int(os.environ["COTERIE_LISTEN"].rpartition(":")[2])
connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
try:
    connection.request("GET", "/healthz")
    sys.exit(connection.getresponse().status != 200)
except OSError as error:
    sys.exit(f"Nothing answers at port {port}: {error}")
