def draw(instance, solution):
    return []
