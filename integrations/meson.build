subdir('lua')
