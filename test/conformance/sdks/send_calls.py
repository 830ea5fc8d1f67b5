"""Sends calls with one of the Python SDKs, and prints each error that the SDK reports as a line of JSON."""

import importlib
import json
import sys

package, host, write_key, user = sys.argv[1:]


def report(error, _batch):
    print(json.dumps({"status": getattr(error, "status", None), "message": getattr(error, "message", repr(error))}))


client = importlib.import_module(f"{package}.analytics.client").Client(write_key, host=host, on_error=report)
client.identify(user, {"plan": "pro"})
client.track(user, "Order Paid", {"total": 12, "discount": float("nan")})
client.group(user, f"{user}-team", {"seats": 3})
client.page(user)
client.screen(user, "Cart")
client.track(user, "Withheld", integrations={"All": False})
for number in range(100):
    client.track(user, "Burst", {"number": number, "text": "x" * 11_000})
client.shutdown()
