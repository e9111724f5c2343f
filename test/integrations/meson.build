subdir('fail2ban')
subdir('kamailio')
subdir('lua')
subdir('sofia')
