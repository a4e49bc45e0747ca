"""Import into many stores: request, plan, writes, progress."""
