// Start with nothing on sale. Give one item after another its best price, with the others fixed, until none gains.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <vector>

using Money = long long;  // in millionths, so that ties are exact
using Choice = std::pair<Money, Money>;  // utility and price: the greatest pair is the bidder's
struct Valuation { int other; Money value; };

int main() {
    int bidders, items, rows, bidder, item;
    double value;
    if (std::scanf("%d %d %d", &bidders, &items, &rows) != 3) return 1;
    std::vector<std::vector<Valuation>> of_bidder(bidders), of_item(items);
    while (rows-- && std::scanf("%d %d %lf", &bidder, &item, &value) == 3) {
        of_bidder[bidder].push_back({item, std::llround(value * 1e6)});
        of_item[item].push_back({bidder, std::llround(value * 1e6)});
    }
    const Money withheld = 1LL << 60;
    std::vector<Money> price(items, withheld);
    std::vector<Choice> best(bidders);
    for (bool gained = true; gained;) {
        gained = false;
        for (item = 0; item < items; ++item) {
            const Money former = price[item];
            price[item] = withheld;
            Money now = 0;
            std::vector<std::pair<Money, Money>> offers;  // the most that a bidder would pay, and what it pays elsewhere
            for (auto [b, v] : of_item[item]) {
                if (best[b] == Choice{v - former, former}) {
                    best[b] = {};
                    for (auto [i, other] : of_bidder[b]) best[b] = std::max(best[b], Choice{other - price[i], price[i]});
                    now += former - best[b].second;
                }
                if (v > best[b].first) offers.push_back({v - best[b].first, best[b].second});
            }
            std::sort(offers.rbegin(), offers.rend());
            Money most = 0, lost = 0, buyers = 0;
            for (auto [limit, paid] : offers)
                if (const Money earned = ++buyers * limit - (lost += paid); earned > most) most = earned, price[item] = limit;
            gained |= most > now;
            if (most < now) price[item] = former;
            for (auto [b, v] : of_item[item]) best[b] = std::max(best[b], Choice{v - price[item], price[item]});
        }
        for (Money p : price) p == withheld ? std::printf("inf ") : std::printf("%lld.%06lld ", p / 1000000, p % 1000000);
        std::printf("\n"), std::fflush(stdout);
    }
}
