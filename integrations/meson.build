subdir('lua')
subdir('sofia')
