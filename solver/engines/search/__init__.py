"""What any model's search needs: workers, the clock and HiGHS."""
