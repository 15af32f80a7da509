"""An agent without MCP, under `trace-agent serve`. Usage: api_client.py [URL]"""

import json
import sys
import urllib.request

BASE = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8640"
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # the agent is local


def post(path, body=None):
    request = urllib.request.Request(BASE + path, json.dumps(body or {}).encode(), {"Content-Type": "application/json"})
    with opener.open(request) as response:  # an error raises, so the call is not made
        return json.loads(response.read() or "{}")


def issue_refund(order, amount):
    return {"refunded": amount, "order": order}


session = "/v1/sessions/" + post("/v1/sessions")["session_id"]
for amount in (40, 900):
    arguments = {"order": "A-1001", "amount": amount}
    decision = post(session + "/calls", {"tool": "issue_refund", "arguments": arguments})
    if decision["allowed"]:
        post(f"{session}/calls/{decision['call_id']}/result", {"result": issue_refund(**arguments)})
        print("refunded", amount)
    else:
        print("denied", amount, [rule["id"] for rule in decision.get("rules", [])])
print("record in", post(session + "/close")["dir"])
