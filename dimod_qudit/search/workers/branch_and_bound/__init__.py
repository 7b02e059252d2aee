"""Branch and bound, by HiGHS."""
