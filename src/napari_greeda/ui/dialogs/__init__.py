"""The windows that open beside the dock, for what is asked too seldom to take room in it."""
