from .table import read_table as read_table, table_times as table_times, write_table as write_table
