maximize
 profit: 5 tables + 4 chairs
subject to
 wood: 6 tables + 4 chairs <= 24
 labour: tables + 2 chairs <= 6
general
 tables chairs
end
