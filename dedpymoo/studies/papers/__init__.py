"""The five papers' experiments, a module each, and what reruns them."""

PAPERS = ("ozkaya", "yildiz", "ismail", "ajayi", "niknam")
