"""What a sceptic audits: markets, exact scoring, verdicts, repair and the certificate checker.

docs/concepts.md defines the words. Money is in ticks: whole numbers of the market's last decimal. Read in this order:

    a verdict      market.py, pricing.py, choice.py, scoring.py, verdict.py, and batch.py for many pricings at once
    price rules    rules.py and rule_breaches.py for a verdict, then allowed.py, orders.py, least.py and ranges.py
    a bound        net.py, implied.py and certificate/
    repair         greatest.py and repair.py

An order is a price rule between two items, p(dearer) >= p(cheaper) + by. It is never an order for goods.
"""
