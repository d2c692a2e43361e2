"""The works that a methods paragraph may cite, by the words that cite them."""

REFERENCES = {
    "Heller et al. 2016": "Heller R, Chatterjee N, Krieger A, Shi J (2016). Post-selection "
    "inference following aggregate level hypothesis testing in large scale genomic data. "
    "bioRxiv, doi:10.1101/058404.",
    "Benjamini and Bogomolov 2014": "Benjamini Y, Bogomolov M (2014). Selective inference on "
    "multiple families of hypotheses. Journal of the Royal Statistical Society B 76:297-318.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57:289-300.",
    "Benjamini and Hochberg 1997": "Benjamini Y, Hochberg Y (1997). Multiple hypotheses testing "
    "with weights. Scandinavian Journal of Statistics 24:407-418.",
    "Benjamini and Yekutieli 2001": "Benjamini Y, Yekutieli D (2001). The control of the false "
    "discovery rate in multiple testing under dependency. Annals of Statistics 29:1165-1188.",
    "Benjamini, Krieger and Yekutieli 2006": "Benjamini Y, Krieger AM, Yekutieli D (2006). "
    "Adaptive linear step-up procedures that control the false discovery rate. Biometrika "
    "93:491-507.",
    "Bhattacharjee et al. 2012": "Bhattacharjee S, Rajaraman P, Jacobs KB, et al. (2012). A "
    "subset-based approach improves power and interpretation for the combined analysis of genetic "
    "association studies of heterogeneous traits. American Journal of Human Genetics 90:821-835.",
    "Cochran 1954": "Cochran WG (1954). The combination of estimates from different experiments. "
    "Biometrics 10:101-129.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6:65-70.",
    "Ignatiadis and Huber 2021": "Ignatiadis N, Huber W (2021). Covariate powered cross-weighted "
    "multiple testing. Journal of the Royal Statistical Society B 83:720-751.",
    "Madar and Batista 2016": "Madar V, Batista S (2016). FastLSU: a more practical approach for "
    "the Benjamini-Hochberg FDR controlling procedure for huge-scale testing problems.",
    "Peterson et al. 2016": "Peterson CB, Bogomolov M, Benjamini Y, Sabatti C (2016). Many "
    "phenotypes without many false discoveries. Genetic Epidemiology, doi:10.1002/gepi.21942.",
    "Urbut et al. 2019": "Urbut SM, Wang G, Carbonetto P, Stephens M (2019). Flexible statistical "
    "methods for estimating and testing effects in genomic studies with multiple conditions. "
    "Nature Genetics 51:187-195.",
}
