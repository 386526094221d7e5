"""What is asked and what is answered: prices, rules, problems and solutions. Both engines read these."""
