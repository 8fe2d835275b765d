"""Probability laws, in the one vocabulary that every route takes and every fit returns."""
