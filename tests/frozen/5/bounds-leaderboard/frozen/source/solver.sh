echo bound 900
echo 50 50 50 50 50 50 50 50 50 50
echo bound 700.5
echo bound 5
