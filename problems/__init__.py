"""What a problem and a method are, and each problem's instance, checker, generators and readers."""
