"""What runs on a node: making paths, and operating plants on them."""
