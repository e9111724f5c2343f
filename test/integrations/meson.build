subdir('kamailio')
