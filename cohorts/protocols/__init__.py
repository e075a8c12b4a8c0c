"""The two protocols behind one interface, and the tasks that a study is made of."""
