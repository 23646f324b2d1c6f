"""What a pricing comes to, for people: as tables, as a workbook, and as one page with pictures."""
