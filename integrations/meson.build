subdir('lua')
subdir('kamailio')
subdir('sofia')
