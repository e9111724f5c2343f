subdir('cli')
subdir('explain')
